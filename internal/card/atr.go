package card

import "bytes"

// storagePrefix opens the historical bytes of PC/SC's ATR for a storage card. The standard and the card's name follow.
var storagePrefix = []byte{0x80, 0x4F, 0x0C, 0xA0, 0x00, 0x00, 0x03, 0x06}

var storageNames = map[uint16]Type{
	0x0001: MifareClassic, 0x0002: MifareClassic, 0x0026: MifareClassic, 0xFF88: MifareClassic,
	0x0036: MifareClassic, 0x0037: MifareClassic, // MIFARE Plus at security level 1
	0x0003: MifareUltralight, 0x003A: MifareUltralight, 0x003D: MifareUltralight,
	0x002F: Topaz, 0x0030: Topaz, 0xF004: Topaz,
	0x003B: FeliCa, 0xF011: FeliCa, 0xF012: FeliCa,
	0xFF20: DESFire,
}

// LooksContactless reports whether atr has a form in which readers announce a contactless card. Some contact cards
// have such an ATR too, so only a UID proves it.
func LooksContactless(atr []byte) bool {
	isOldestForm := len(atr) > 2 && atr[0] == 0x3B && atr[1] <= 0x0F && atr[2] == oldTypeA
	return hasStandardForm(atr) || oldHistory(atr) != nil || isOldestForm || isProxATR(atr)
}

// hasStandardForm reports whether an ATR is PC/SC's for a contactless card. It ignores the check byte, which some
// readers get wrong or leave out.
func hasStandardForm(atr []byte) bool {
	return len(atr) >= 5 && atr[0] == 0x3B && atr[1]&0xF0 == 0x80 && atr[2] == 0x80 && atr[3] == 0x01
}

// The first historical byte of the form that SCM's readers had before PC/SC prescribed one.
const oldTypeA, oldTypeB = 0x41, 0x42

// oldHistory returns what follows the interface bytes of that form, or nil for any other.
func oldHistory(atr []byte) []byte {
	const historyAt = 11
	if len(atr) < historyAt+2 || atr[0] != 0x3B || atr[1]&0xF0 != 0xF0 ||
		!bytes.HasPrefix(atr[2:], []byte{0x91, 0x00, 0xFF, 0x91, 0x81, 0x71}) {
		return nil
	}
	return atr[historyAt:]
}

// oldKinds goes by the SAK, which follows the type.
func oldKinds(history []byte) Kinds {
	switch sak := history[1]; {
	case history[0] == oldTypeB:
		return Kinds{ISO14443Part4, ISO14443B}
	case history[0] != oldTypeA:
		return KindsOf(Unknown)
	case sak&0x20 != 0:
		return Kinds{ISO14443Part4, ISO14443A}
	case sak&0x08 != 0:
		return KindsOf(MifareClassic)
	case sak == 0:
		return KindsOf(MifareUltralight)
	}
	return KindsOf(ISO14443A)
}

// KindsFromATR returns the types of the card in a contactless slot. Some ATRs hold the card's number: never log one.
func KindsFromATR(atr []byte) Kinds {
	switch {
	case hasStandardForm(atr) && len(atr) >= 4+int(atr[1]&0x0F):
		return standardKinds(atr[4:][:atr[1]&0x0F])
	case oldHistory(atr) != nil:
		return oldKinds(oldHistory(atr))
	case isProxATR(atr):
		return KindsOf(LF)
	}
	return KindsOf(Unknown)
}

// IDmInATR returns the IDm that SCM's readers put into a FeliCa's ATR, or nil for any other ATR.
func IDmInATR(atr []byte) []byte {
	if KindsFromATR(atr).Is(FeliCa) && atr[1] == 0x8C {
		return atr[7:15:15]
	}
	return nil
}

func standardKinds(history []byte) Kinds {
	starts := func(prefix ...byte) bool { return bytes.HasPrefix(history, prefix) }
	switch {
	case len(history) == 15 && starts(storagePrefix...):
		return KindsOf(storageType(history[8], uint16(history[9])<<8|uint16(history[10])))
	case len(history) == 1 && starts(0x80), starts(0x06, 0x75, 0x77, 0x81, 0x02, 0x80):
		return KindsOf(DESFire)
	case len(history) == 12 && (starts(0x04, 0x43) || starts(0x08, 0x43)): // at 212 and 424 kbit/s
		return KindsOf(FeliCa)
	case len(history) == 2 && starts(0x02, 0x44):
		return KindsOf(Topaz)
	case isTypeB(history):
		return Kinds{ISO14443Part4, ISO14443B}
	case starts(0x80, 0x5A): // Calypso, which comes as type A, B and B prime
		return KindsOf(ISO14443Part4)
	}
	return Kinds{ISO14443Part4, ISO14443A}
}

func storageType(standard byte, name uint16) Type {
	switch named, known := storageNames[name]; {
	case standard == 0x40:
		return LF
	case name >= 0x0017 && name <= 0x0020:
		return IClass
	case known:
		return named
	case standard >= 0x01 && standard <= 0x03:
		return ISO14443A
	case standard >= 0x05 && standard <= 0x07:
		return ISO14443B
	case standard >= 0x09 && standard <= 0x0C:
		return ISO15693
	case standard == 0x11:
		return FeliCa
	}
	return Unknown
}

// isTypeB recognizes a whole ATQB, and PC/SC's eight bytes of one: the protocol says ISO 14443-4 and the last nibble is
// 0.
func isTypeB(history []byte) bool {
	return (len(history) == 12 && history[0] == 0x50) ||
		(len(history) == 8 && history[5]&0x09 == 0x01 && history[7]&0x0F == 0)
}

// isProxATR recognizes the ATRs in which other makers' readers carry a 125 kHz card's number.
func isProxATR(atr []byte) bool {
	if len(atr) < 5 || atr[0] != 0x3B {
		return false
	}
	return (atr[1] <= 0x0F && len(atr) == 2+int(atr[1]) && atr[2] <= 0x01) ||
		bytes.HasPrefix(atr[1:], []byte{0x88, 0x01, 0x00, 0x03}) ||
		(bytes.HasPrefix(atr[1:], []byte{0x6A, 0x00, 0x00}) && len(bytes.Trim(atr[4:], "0123456789ABCDEF")) == 0)
}
