package ime

import (
	"sync"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/sys/bus"
)

const (
	engineName      = "utrust-agent"
	enginePath      = "/org/freedesktop/IBus/Engine/1"
	engineInterface = ibusName + ".Engine"
)

// Engine is an ibus engine that changes nothing. It keeps no key, and only counts them.
type Engine struct {
	conn       *dbus.Conn
	registered bool

	mu       sync.Mutex
	seen     KeyCount
	expected rune
}

// KeyCount is what has passed through the Engine.
type KeyCount struct {
	// Presses leaves out the modifiers, which ModifierPresses counts.
	Presses, ModifierPresses int
	// Surprises are the Presses that gave another character than the one expected.
	Surprises int
	// Modifiers were in force at the last press, as an X11 mask.
	Modifiers uint32
}

// attachments follow the name of the type in each of ibus's objects.
type attachments = map[string]dbus.Variant

type engineDescription struct {
	Type                                                                 string
	Attachments                                                          attachments
	Name, LongName, Description, Language, License, Author, Icon, Layout string
	Rank                                                                 uint32
	Hotkeys, Symbol, Setup, Variant, Option, Version, Domain, IconKey    string
}

type component struct {
	Type                                                                   string
	Attachments                                                            attachments
	Name, Description, Version, License, Author, Homepage, Command, Domain string
	Paths, Engines                                                         []dbus.Variant
}

type attributeList struct {
	Type        string
	Attachments attachments
	Attributes  []dbus.Variant
}

type attributedText struct {
	Type        string
	Attachments attachments
	Text        string
	Attributes  dbus.Variant
}

// register makes the engine known for as long as this connection lives.
func (e *Engine) register(daemon bus.Interface) error {
	if e.registered {
		return nil
	}
	create := func(string) (dbus.ObjectPath, *dbus.Error) { return enginePath, nil }
	if err := e.conn.ExportMethodTable(map[string]any{"CreateEngine": create}, "/org/freedesktop/IBus/Factory",
		ibusName+".Factory"); err != nil {
		return err
	}
	engine := engineDescription{
		Type: "IBusEngineDesc", Name: engineName, LongName: "Badge reader", Language: "other", Layout: "default",
	}
	err := daemon.Call("RegisterComponent", dbus.MakeVariant(component{
		Type: "IBusComponent", Name: ibusName + ".UtrustAgent", Engines: []dbus.Variant{dbus.MakeVariant(engine)},
	})).Err
	e.registered = err == nil
	return err
}

func memberOf(message *dbus.Message) string {
	member, _ := message.Headers[dbus.FieldMember].Value().(string)
	return member
}

// intercept answers keys in the order in which they came, which is the order in which programs then take them.
// An exported method would not, since the library runs each call on a goroutine of its own.
func (e *Engine) intercept(message *dbus.Message) {
	const released, firstModifier, lastModifier, levelThree = 1 << 30, 0xFFE1, 0xFFEE, 0xFE03
	var keysym, keycode, state uint32
	if message.Type != dbus.TypeMethodCall || memberOf(message) != "ProcessKeyEvent" ||
		dbus.Store(message.Body, &keysym, &keycode, &state) != nil {
		return
	}
	const handled = false
	reply := &dbus.Message{Type: dbus.TypeMethodReply, Body: []any{handled}, Headers: map[dbus.HeaderField]dbus.Variant{
		dbus.FieldReplySerial: dbus.MakeVariant(message.Serial()),
		dbus.FieldSignature:   dbus.MakeVariant(dbus.SignatureOf(handled)),
	}}
	if sender, known := message.Headers[dbus.FieldSender]; known {
		reply.Headers[dbus.FieldDestination] = sender
	}
	e.conn.Send(reply, nil)
	message.Type = 0 // so that the library does not answer too
	if state&released != 0 {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.seen.Modifiers = state
	if keysym == levelThree || (keysym >= firstModifier && keysym <= lastModifier) {
		e.seen.ModifierPresses++
		return
	}
	e.seen.Presses++
	if e.expected != 0 && xkb.Character(keysym) != e.expected {
		e.seen.Surprises++
	}
	e.expected = 0
}

// Expect says which character the next key should give.
func (e *Engine) Expect(character rune) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.expected = character
}

// KeyCount returns the count so far.
func (e *Engine) KeyCount() KeyCount {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.seen
}

// Await waits until the count is as wanted and ibus has passed our answers on. It reports false after a timeout.
func (e *Engine) Await(wanted func(KeyCount) bool, timeout time.Duration) bool {
	for deadline := time.Now().Add(timeout); !wanted(e.KeyCount()); time.Sleep(500 * time.Microsecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return e.sync() == nil
}

func (e *Engine) sync() error { return bus.Daemon(e.conn).Call("NameHasOwner", ibusName).Err }

// Commit puts text into the focused field with no keys.
func (e *Engine) Commit(text string) error {
	attributes := dbus.MakeVariant(attributeList{Type: "IBusAttrList"})
	err := e.conn.Emit(enginePath, engineInterface+".CommitText",
		dbus.MakeVariant(attributedText{Type: "IBusText", Text: text, Attributes: attributes}))
	if err == nil {
		err = e.sync()
	}
	if err != nil {
		return errCannotSwitch("ibus", err)
	}
	return nil
}
