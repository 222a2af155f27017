package reader

// Blocks 0 to 14 of a Topaz are its static memory, which is read whole and written by the byte.
const topazStaticBlocks = 15

func (t *Encounter) topazStorage() (*storage, error) {
	return &storage{
		blockSize: 8,
		read: func(block int) ([]byte, error) {
			if block < topazStaticBlocks {
				all, err := t.fetch(2+8*topazStaticBlocks, 0xFF, 0x52, 0x00, 0x00, 0x00)
				if err != nil {
					return nil, err
				}
				return all[2+8*block:], nil
			}
			address, err := oneByte(block)
			if err != nil {
				return nil, err
			}
			return t.fetch(8, 0xFF, 0x5C, 0x00, address, 0x00)
		},
		write: t.writeTopazBlock,
		permanent: func(block int) string {
			if block == 0 || (block >= 0x0D && block <= 0x0F) {
				return "the UID, reserved bytes or lock bits"
			}
			return ""
		},
	}, t.require(Common, "Topaz memory")
}

func (t *Encounter) writeTopazBlock(block int, data []byte) error {
	address, err := oneByte(block)
	if err != nil {
		return err
	}
	// Lock bits cannot be erased, so their blocks take the commands that only set bits.
	byByte, byBlock := byte(0x56), byte(0x5E)
	if block == 0x0E || block == 0x0F {
		byByte, byBlock = 0x58, 0x60
	}
	if block >= topazStaticBlocks {
		return t.do(command(byBlock, 0x00, address, data...)...)
	}
	for i := 0; i < len(data) && err == nil; i++ {
		err = t.do(command(byByte, 0x00, address<<3|byte(i), data[i])...)
	}
	return err
}
