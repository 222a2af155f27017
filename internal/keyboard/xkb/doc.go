// Package xkb holds what the Linux back ends share: keysyms, and keymaps that libxkbcommon compiles from a name.
package xkb
