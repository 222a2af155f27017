# shellcheck shell=sh
# Starts the helper in X sessions that skip XDG autostart, as kiosks do. Where that starts one too, this one ends.
if [ -x @PROGRAM@ ]; then
	@PROGRAM@ session &
fi
