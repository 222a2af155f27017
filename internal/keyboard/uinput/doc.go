// Package uinput types through a keyboard in the Linux kernel, which carries key positions only, and finds the layout
// that they will be read through.
package uinput
