// Package cgevent types through the Quartz events of macOS.
package cgevent
