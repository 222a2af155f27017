// Package wayland types through the virtual keyboard protocol of wlroots compositors, with a keymap of its own.
package wayland
