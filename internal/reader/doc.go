// Package reader controls a PC/SC reader: it identifies the model and slot, sends escape commands for settings,
// polling, LEDs and buzzer, and opens the connection through which package chip reads a card.
package reader
