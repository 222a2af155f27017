#!/bin/sh
# Installs or upgrades utrust-agent:  sudo ./install.sh [CONFIG]
# Removes it, but for its configuration:  sudo ./install.sh --remove
set -eu
here=$(dirname "$0")
program=/Library/PrivilegedHelperTools/utrust-agent
man=/usr/local/share/man/man1
completion=/usr/local/share/zsh/site-functions/_utrust-agent

if [ "$(id -u)" != 0 ]; then
	echo "only an administrator can do this: run it with sudo" >&2
	exit 1
fi
if [ "${1:-}" = --remove ]; then
	[ ! -x $program ] || $program service uninstall
	rm -rf $program.app
	rm -f $program /usr/local/bin/utrust-agent $man/utrust-agent*.1.gz $completion
	exit
fi

# The build is not signed, and macOS would refuse to start a downloaded one.
xattr -d com.apple.quarantine "$here/utrust-agent" 2>/dev/null || true
[ -z "${1:-}" ] || "$here/utrust-agent" check "$1"
# macOS goes on showing the last version's permission as granted, while it refuses the new one.
tccutil reset Accessibility org.utrust-agent.agent >/dev/null 2>&1 || true
"$here/utrust-agent" service install --config "${1:-}"
mkdir -p /usr/local/bin $man "$(dirname $completion)"
ln -sf $program /usr/local/bin/utrust-agent
cp "$here"/man/*.gz $man
cp "$here/completions/zsh" $completion
echo "Last, macOS asks whether utrust-agent may control this computer. Switch it on under Accessibility."
