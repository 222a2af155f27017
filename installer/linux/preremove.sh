#!/bin/sh
# dpkg says "remove", and rpm how many versions will be left. An upgrade leaves the service to the new version.
set -e
if { [ "$1" = remove ] || [ "$1" = 0 ]; } && [ -d /run/systemd/system ]; then
	/usr/bin/utrust-agent service uninstall
fi
