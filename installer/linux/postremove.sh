#!/bin/sh
set -e
if [ "$1" = purge ]; then
	rm -rf /etc/utrust-agent
fi
