package x11

import (
	"encoding/binary"
	"slices"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
)

// recorder reads key presses through the RECORD extension, which reports them after the server's own filters, and from
// every keyboard. It is told of them only during a tap.
type recorder struct {
	opcode byte
	// control is the connection that types. data does nothing but receive the recording.
	control, data *rawConn
	// marker numbers the requests that do nothing but show how far the recording has come.
	marker uint32
	// start is the marker at which this tap began, or zero once that has been read.
	start     uint32
	recording bool
	checklist keyboard.Checklist[keyPress]
}

// keyPress is a key code, and the part of the state that picks its character.
type keyPress struct {
	code  byte
	state uint16
}

const (
	recordCreateContext, recordRegister, recordUnregister, recordEnable = 1, 2, 3, 5
	fromServer, fromClient                                              = 0, 1

	groupShift = 13
	// characterState is Shift, Caps Lock and the group. Any other modifier shows by the press of its own key.
	characterState = xproto.ModMaskShift | xproto.ModMaskLock | 3<<groupShift
)

func words(values ...uint32) (data []byte) {
	for _, value := range values {
		data = binary.LittleEndian.AppendUint32(data, value)
	}
	return data
}

// startRecorder returns nil where the server has no RECORD, or one that reports nothing.
func startRecorder(s server, conn *xgb.Conn, control *rawConn) *recorder {
	opcode, err := extensionOpcode(conn, "RECORD")
	if err != nil {
		return nil
	}
	r := &recorder{opcode: opcode, control: control}
	if r.data, err = s.dialRaw(); err != nil {
		return nil
	}
	r.data.add(opcode, recordCreateContext, words(r.context(), 0, 0, 0)...)
	r.data.add(opcode, recordEnable, words(r.context())...)
	if _, err = r.data.send(); err == nil {
		_, err = r.data.reply(2, shortestPacket) // the start of the recording
	}
	if err == nil {
		r.begin()
		err = r.end()
	}
	if err != nil {
		r.data.close()
		return nil
	}
	return r
}

func (r *recorder) context() uint32 { return r.data.idBase }

// begin goes out with the control connection's next requests.
func (r *recorder) begin() {
	const one = 1 // client, and range of things to record
	recorded := []byte{0: requestNoOperation, 1: requestNoOperation, 18: xproto.KeyPress, 19: xproto.KeyPress, 23: 0}
	r.control.add(r.opcode, recordRegister, slices.Concat(words(r.context(), 0, one, one, r.control.idBase), recorded)...)
	r.addMarker()
	r.start = r.marker
	r.recording = true
	r.checklist = keyboard.Checklist[keyPress]{}
}

// end also reads the rest of the recording, so that no key of a person stays in the socket.
func (r *recorder) end() error {
	r.recording = false
	r.addMarker()
	r.control.add(r.opcode, recordUnregister, words(r.context(), 1, r.control.idBase)...)
	_, err := r.control.sync()
	if err == nil {
		err = r.readToMarker()
	}
	r.checklist = keyboard.Checklist[keyPress]{}
	return err
}

func (r *recorder) addMarker() {
	r.marker++
	r.control.add(requestNoOperation, 0, words(r.marker)...)
}

// readToMarker puts the presses up to the last marker on the checklist.
func (r *recorder) readToMarker() error {
	const eventLength, markerLength = 32, 8
	for reached := false; !reached; {
		packet, _, err := r.data.nextAnswer()
		if err != nil {
			return err
		}
		if packet[0] != packetReply {
			return keyboard.ErrDisconnected
		}
		switch elements := packet[shortestPacket:]; packet[1] {
		case fromClient:
			for ; len(elements) >= markerLength; elements = elements[markerLength:] {
				marker := xgb.Get32(elements[4:])
				reached = reached || marker == r.marker
				if marker == r.start {
					r.start = 0
				}
			}
		case fromServer:
			for ; len(elements) >= eventLength && r.start == 0; elements = elements[eventLength:] {
				r.checklist.See(keyPress{elements[1], xgb.Get16(elements[28:]) & characterState})
			}
		}
	}
	return nil
}
