// Package x11 types through XTEST, and reads the live keymap through XKEYBOARD.
package x11
