package cgevent

import (
	"fmt"
	"hash/crc32"
	"sync"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// utf8 is Core Foundation's number for that encoding.
const utf8 = 0x08000100

// quartz is the part of Carbon's umbrella framework that we call.
type quartz struct {
	release        func(object uintptr)
	newString      func(allocator uintptr, text string, encoding uint32) uintptr
	stringBytes    func(text uintptr, into *byte, room int, encoding uint32) bool
	typeOf         func(object uintptr) uint
	stringType     func() uint
	dictionaryGet  func(dictionary, key uintptr) uintptr
	booleanValue   func(boolean uintptr) bool
	dataBytes      func(data uintptr) *byte
	dataLength     func(data uintptr) int
	isTrusted      func() bool
	systemWide     func() uintptr
	copyAttribute  func(element, name uintptr, value *uintptr) int32
	processOf      func(element uintptr, pid *int32) int32
	copySession    func() uintptr
	flagsState     func(state int32) uint64
	newKeyEvent    func(source uintptr, keyCode uint16, down bool) uintptr
	setFlags       func(event uintptr, flags uint64)
	setText        func(event uintptr, length uint, text *uint16)
	post           func(tap uint32, event uintptr)
	copyLayout     func() uintptr
	sourceProperty func(source, key uintptr) uintptr
	keyboardType   func() uint8
	translate      func(layout *byte, keyCode, action uint16, modifiers, keyboardType, options uint32, deadKeys *uint32, room uint, length *uint, text *uint16) int32

	lockedKey, focusKey, windowKey, titleKey, layoutKey uintptr
}

var loadQuartz = sync.OnceValues(func() (*quartz, error) {
	lib, err := purego.Dlopen("/System/Library/Frameworks/Carbon.framework/Carbon", purego.RTLD_NOW|purego.RTLD_GLOBAL)
	if err != nil {
		return nil, refusal.Wrap(refusal.TypingFailed, fmt.Errorf("a framework of macOS is missing (%w)", err), "update the system")
	}
	q := &quartz{}
	purego.RegisterLibFunc(&q.release, lib, "CFRelease")
	purego.RegisterLibFunc(&q.newString, lib, "CFStringCreateWithCString")
	purego.RegisterLibFunc(&q.stringBytes, lib, "CFStringGetCString")
	purego.RegisterLibFunc(&q.typeOf, lib, "CFGetTypeID")
	purego.RegisterLibFunc(&q.stringType, lib, "CFStringGetTypeID")
	purego.RegisterLibFunc(&q.dictionaryGet, lib, "CFDictionaryGetValue")
	purego.RegisterLibFunc(&q.booleanValue, lib, "CFBooleanGetValue")
	purego.RegisterLibFunc(&q.dataBytes, lib, "CFDataGetBytePtr")
	purego.RegisterLibFunc(&q.dataLength, lib, "CFDataGetLength")
	purego.RegisterLibFunc(&q.isTrusted, lib, "AXIsProcessTrusted")
	purego.RegisterLibFunc(&q.systemWide, lib, "AXUIElementCreateSystemWide")
	purego.RegisterLibFunc(&q.copyAttribute, lib, "AXUIElementCopyAttributeValue")
	purego.RegisterLibFunc(&q.processOf, lib, "AXUIElementGetPid")
	purego.RegisterLibFunc(&q.copySession, lib, "CGSessionCopyCurrentDictionary")
	purego.RegisterLibFunc(&q.flagsState, lib, "CGEventSourceFlagsState")
	purego.RegisterLibFunc(&q.newKeyEvent, lib, "CGEventCreateKeyboardEvent")
	purego.RegisterLibFunc(&q.setFlags, lib, "CGEventSetFlags")
	purego.RegisterLibFunc(&q.setText, lib, "CGEventKeyboardSetUnicodeString")
	purego.RegisterLibFunc(&q.post, lib, "CGEventPost")
	purego.RegisterLibFunc(&q.copyLayout, lib, "TISCopyCurrentKeyboardLayoutInputSource")
	purego.RegisterLibFunc(&q.sourceProperty, lib, "TISGetInputSourceProperty")
	purego.RegisterLibFunc(&q.keyboardType, lib, "LMGetKbdType")
	purego.RegisterLibFunc(&q.translate, lib, "UCKeyTranslate")
	q.lockedKey = q.newString(0, "CGSSessionScreenIsLocked", utf8)
	q.focusKey = q.newString(0, "AXFocusedApplication", utf8)
	q.windowKey = q.newString(0, "AXFocusedWindow", utf8)
	q.titleKey = q.newString(0, "AXTitle", utf8)
	address, err := purego.Dlsym(lib, "kTISPropertyUnicodeKeyLayoutData")
	if err != nil {
		return nil, refusal.Wrap(refusal.TypingFailed, fmt.Errorf("a part of macOS is missing (%w)", err), "update the system")
	}
	q.layoutKey = **(**uintptr)(unsafe.Pointer(&address))
	return q, nil
})

type macKeyboard struct {
	*quartz
	flags      uint64
	layoutData []byte
}

func (*macKeyboard) LimitsBursts() {}

// Open loads the frameworks that post events.
func Open() (keyboard.Device, error) {
	q, err := loadQuartz()
	return &macKeyboard{quartz: q}, err
}

func (*macKeyboard) Close() {}

func (m *macKeyboard) Observe() (keyboard.Observation, error) {
	const hardwareState = 1
	flags := m.flagsState(hardwareState)
	m.flags = flags & macCapsLock
	m.layoutData = m.currentLayout()
	return judge(m.isTrusted(), m.locked(), flags, m.focusedProcess(), crc32.ChecksumIEEE(m.layoutData))
}

// locked is also true outside a graphical session, where events would go nowhere.
func (m *macKeyboard) locked() bool {
	session := m.copySession()
	if session == 0 {
		return true
	}
	defer m.release(session)
	value := m.dictionaryGet(session, m.lockedKey)
	return value != 0 && m.booleanValue(value)
}

func (m *macKeyboard) focusedProcess() (pid int32) {
	system := m.systemWide()
	defer m.release(system)
	var application uintptr
	if m.copyAttribute(system, m.focusKey, &application) == 0 && application != 0 {
		m.processOf(application, &pid)
		m.release(application)
	}
	return pid
}

func (m *macKeyboard) currentLayout() []byte {
	source := m.copyLayout()
	if source == 0 {
		return nil
	}
	defer m.release(source)
	data := m.sourceProperty(source, m.layoutKey)
	if data == 0 {
		return nil
	}
	return append([]byte(nil), unsafe.Slice(m.dataBytes(data), m.dataLength(data))...)
}

func (m *macKeyboard) Keymap(keyboard.Options) (*keyboard.Keymap, error) {
	return macKeymap(m.flags&macCapsLock != 0, func(keyCode uint16, flags uint64) rune {
		// Carbon numbers the modifiers its own way.
		var modifiers, deadKeys uint32
		for flag, carbon := range map[uint64]uint32{macShift: 0x02, macCapsLock: 0x04, macOption: 0x08} {
			if flags&flag != 0 {
				modifiers |= carbon
			}
		}
		var text [4]uint16
		var length uint
		if len(m.layoutData) == 0 ||
			m.translate(&m.layoutData[0], keyCode, 0, modifiers, uint32(m.keyboardType()), 0, &deadKeys, uint(len(text)), &length, &text[0]) != 0 || length != 1 {
			return 0
		}
		return rune(text[0])
	}), nil
}

func (m *macKeyboard) Send(events []keyboard.Event) error {
	const hardwareTap = 0
	for _, e := range macEvents(events, &m.flags) {
		posted := m.newKeyEvent(0, e.keyCode, e.down)
		if posted == 0 {
			return refusal.New(refusal.TypingFailed, "macOS would not make a key event", "log out and in again")
		}
		m.setFlags(posted, e.flags)
		if e.text != nil {
			m.setText(posted, uint(len(e.text)), &e.text[0])
		}
		m.post(hardwareTap, posted)
		m.release(posted)
		time.Sleep(time.Millisecond) // posting returns before the event is delivered
	}
	return nil
}
