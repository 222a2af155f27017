// Package gnome types into GNOME on Wayland, through Mutter's RemoteDesktop interface.
//
// GNOME tells which layouts it has, but not which is active. So characters are sent as keysyms, for which Mutter finds
// the key itself. One that some layout lacks would vanish, and goes into the field as text, through ibus.
package gnome
