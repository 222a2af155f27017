// Package unpolled takes a socket out of Go's poller on Linux. The poller wakes a thread of its own for each message,
// and again when the other end has taken one.
package unpolled
