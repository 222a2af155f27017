// Package sendinput types through the SendInput call of Windows.
package sendinput
