#!/bin/sh
# Signs the file $1 in place, with a certificate that it makes in $OUTPUT.
set -eu
cd "$OUTPUT"
[ -e key.pem ] || openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext extendedKeyUsage=codeSigning -keyout key.pem -out certificate.pem
osslsigncode sign -certs certificate.pem -key key.pem -in "$1" -out "$1.signed"
mv "$1.signed" "$1"
