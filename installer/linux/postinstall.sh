#!/bin/sh
set -e
if [ -d /run/systemd/system ]; then
	/usr/bin/utrust-agent service install
else
	echo "systemd is not running. Once it is, run: utrust-agent service install" >&2
fi
