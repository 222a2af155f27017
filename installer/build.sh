#!/bin/sh
# Builds a release's packages and their checksums into dist/, or into $OUTPUT. Needs Go, and Debian's wixl and msitools.
#
#   installer/build.sh VERSION [TARGET...]
set -eu
cd "$(dirname "$0")/.."

version=${1:-}
if ! echo "$version" | grep -Eqx '[0-9]+\.[0-9]+\.[0-9]+'; then
	echo "usage: installer/build.sh VERSION [TARGET...], with a version of three numbers, as in 1.0.0" >&2
	exit 2
fi
shift
targets=${*:-linux/amd64 linux/arm64 linux/arm windows/amd64 darwin/amd64 darwin/arm64}
mkdir -p "${OUTPUT:-dist}"
output=$(cd "${OUTPUT:-dist}" && pwd)
source=$PWD
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
# ARMv6 code also runs on the first Raspberry Pis and the Zero.
export CGO_ENABLED=0 GOARM=6

mkdir "$stage/man" "$stage/completions" "$stage/out"
go build -trimpath -ldflags "-X utrust-agent/internal/version.release=$version" -o "$stage/tool" ./cmd/utrust-agent
"$stage/tool" man "$stage/man"
gzip -9n "$stage"/man/*.1
for shell in bash zsh fish; do
	"$stage/tool" completion "$shell" >"$stage/completions/$shell"
done
cp -R LICENSE config.example.toml installer/linux installer/macos installer/windows "$stage"

package_linux() {
	[ -x nfpm ] || GOBIN=$stage go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
	architecture=$1
	[ "$1" != arm ] || architecture=arm$GOARM
	for format in deb rpm; do
		VERSION=$version ARCH=$architecture ./nfpm package --config linux/nfpm.yaml --packager "$format" --target out >/dev/null
	done
}

package_windows() {
	if ! command -v wixl >/dev/null || ! command -v msibuild >/dev/null; then
		echo "the MSI needs wixl and msibuild: sudo apt install wixl msitools" >&2
		exit 1
	fi
	msi=out/utrust-agent_${version}_windows_$1.msi
	wixl --arch x64 -D "Version=$version" -o "$msi" windows/utrust-agent.wxs
	# wixl cannot mark a property as one that reaches the elevated part of an install, nor add to PATH.
	# It also removes the old version last, which would take the new service with it.
	msibuild "$msi" \
		-q "UPDATE Property SET Value = 'WIX_DOWNGRADE_DETECTED;WIX_UPGRADE_DETECTED;CONFIG' WHERE Property = 'SecureCustomProperties'" \
		-q "UPDATE InstallExecuteSequence SET Sequence = 1401 WHERE Action = 'RemoveExistingProducts'" \
		-q "CREATE TABLE Environment (Environment CHAR(72) NOT NULL, Name CHAR(255) NOT NULL, Value CHAR(255), Component_ CHAR(72) NOT NULL PRIMARY KEY Environment)" \
		-q "INSERT INTO Environment (Environment, Name, Value, Component_) VALUES ('Path', '=-*PATH', '[~];[INSTALLDIR]', 'Program')" \
		-q "INSERT INTO InstallExecuteSequence (Action, Sequence) VALUES ('RemoveEnvironmentStrings', 3300)" \
		-q "INSERT INTO InstallExecuteSequence (Action, Sequence) VALUES ('WriteEnvironmentStrings', 5200)"
}

package_darwin() {
	name=utrust-agent_${version}_macos_$1
	mkdir "$name"
	cp -R utrust-agent LICENSE config.example.toml man completions macos/install.sh "$name"
	tar -czf "out/$name.tar.gz" "$name"
}

for target in $targets; do
	cd "$source"
	# For 32-bit ARM, Go names the loader of the old soft-float systems, which armhf lacks.
	loader=
	[ "$target" != linux/arm ] || loader="-I /lib/ld-linux-armhf.so.3"
	GOOS=${target%/*} GOARCH=${target#*/} go build -trimpath -ldflags "-s -w $loader -X utrust-agent/internal/version.release=$version" \
		-o "$stage/utrust-agent" ./cmd/utrust-agent
	cd "$stage"
	"package_${target%/*}" "${target#*/}"
done

cd "$stage/out"
sha256sum -- * >../SHA256SUMS
mv -- * ../SHA256SUMS "$output"
cat "$output/SHA256SUMS"
