// Package bus makes D-Bus connections and calls with timeouts.
package bus

import (
	"context"
	"errors"
	"time"

	"github.com/godbus/dbus/v5"
)

// Timeout is how long an answer may take.
const Timeout = 1500 * time.Millisecond

// ErrFrozen says that no answer came in time.
var ErrFrozen = errors.New("it does not answer")

// Session connects to this session's bus. It never starts one.
func Session() (*dbus.Conn, error) { return Greet(dbus.SessionBusPrivateNoAutoStartup()) }

// Greet completes a connection that was just dialled.
func Greet(conn *dbus.Conn, err error) (*dbus.Conn, error) {
	if err != nil {
		return nil, err
	}
	overdue := time.AfterFunc(Timeout, func() { Close(conn) })
	err = conn.Auth(nil)
	if err == nil {
		err = conn.Hello()
	}
	if !overdue.Stop() {
		return nil, ErrFrozen
	}
	if err != nil {
		Close(conn)
		return nil, err
	}
	return conn, nil
}

// Close ends a connection, which may be nil.
func Close(conn *dbus.Conn) {
	if conn != nil {
		_ = conn.Close() // nothing is buffered
	}
}

// Interface is one interface of one object.
type Interface struct {
	Conn    *dbus.Conn
	Service string
	Path    dbus.ObjectPath
	Name    string
	// Wait replaces Timeout where it is set.
	Wait time.Duration
	// MayStart lets the bus start the service if it is not running.
	MayStart bool
}

// Call calls a method.
func (i Interface) Call(method string, arguments ...any) *dbus.Call {
	return i.call(i.Name+"."+method, arguments...)
}

// Post calls a method, and waits for no answer. A later Call to the same service is handled after it.
func (i Interface) Post(method string, arguments ...any) error {
	const flags = dbus.FlagNoAutoStart | dbus.FlagNoReplyExpected
	return i.Conn.Object(i.Service, i.Path).Go(i.Name+"."+method, flags, nil, arguments...).Err
}

func (i Interface) call(member string, arguments ...any) *dbus.Call {
	ctx, cancel := context.WithTimeout(context.Background(), max(i.Wait, Timeout))
	defer cancel()
	flags := dbus.FlagNoAutoStart
	if i.MayStart {
		flags = 0
	}
	call := i.Conn.Object(i.Service, i.Path).CallWithContext(ctx, member, flags, arguments...)
	if errors.Is(call.Err, context.DeadlineExceeded) {
		call.Err = ErrFrozen
	}
	return call
}

// Result calls a method that returns one value.
func Result[T any](i Interface, method string, arguments ...any) (result T, _ error) {
	err := i.Call(method, arguments...).Store(&result)
	return result, err
}

// Property reads a property.
func Property[T any](i Interface, name string) (value T, _ error) {
	var variant dbus.Variant
	err := i.call("org.freedesktop.DBus.Properties.Get", i.Name, name).Store(&variant)
	if err == nil {
		err = dbus.Store([]any{variant.Value()}, &value)
	}
	return value, err
}

// Daemon is the bus's own interface.
func Daemon(conn *dbus.Conn) Interface {
	return Interface{
		Conn: conn, Service: "org.freedesktop.DBus", Path: "/org/freedesktop/DBus", Name: "org.freedesktop.DBus",
	}
}
