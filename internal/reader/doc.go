// Package reader is the device: which model and slot a name is, its escapes, settings, polling and signals, and the
// connection through which package chip speaks to the card on it.
package reader
