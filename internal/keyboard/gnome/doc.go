// Package gnome types into GNOME on Wayland, through Mutter's RemoteDesktop interface.
//
// GNOME tells which layouts it has, but not which is active. So characters are sent as keysyms, for which Mutter finds
// the key itself. One that some layout lacks would vanish, and on a busy computer the shell can part Shift from its key
// on their way through ibus. A number with either kind goes into a text field as text instead.
//
// The shell passes a text field's keys through ibus. During a tap our own engine stands there, and compares them with
// what was sent.
package gnome
