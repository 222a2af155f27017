package card

// Origin is the part of a card that a template's value is made from. A proof covers some origins, and not others.
type Origin int

// NotFromCard is for values that name nobody, such as the time, the reader and the card's type.
const (
	NotFromCard Origin = iota
	FromUID
	FromRaw
	FromAccess
	FromData
	FromNDEF
	FromPKOC
	FromFASCN
	FromUUID
	FromExpiry
)

// InCHUID reports whether the origin is a field of a PIV card's CHUID.
func (o Origin) InCHUID() bool { return o == FromFASCN || o == FromUUID || o == FromExpiry }
