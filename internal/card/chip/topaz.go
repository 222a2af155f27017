package chip

import "utrust-agent/internal/card/apdu"

// Blocks 0 to 14 of a Topaz are its static memory, which is read whole and written by the byte.
const topazStaticBlocks = 15

func (c *Chip) topazStorage() (*storage, error) {
	return &storage{
		blockSize: 8,
		read: func(block int) ([]byte, error) {
			if block < topazStaticBlocks {
				all, err := c.fetch(2+8*topazStaticBlocks, 0xFF, 0x52, 0x00, 0x00, 0x00)
				if err != nil {
					return nil, err
				}
				return all[2+8*block:], nil
			}
			address, err := oneByte(block)
			if err != nil {
				return nil, err
			}
			return c.fetch(8, 0xFF, 0x5C, 0x00, address, 0x00)
		},
		write: c.writeTopazBlock,
		permanent: func(block int) string {
			if block == 0 || (block >= 0x0D && block <= 0x0F) {
				return "the UID, reserved bytes or lock bits"
			}
			return ""
		},
	}, c.require(UTrust, "Topaz memory")
}

func (c *Chip) writeTopazBlock(block int, data []byte) error {
	address, err := oneByte(block)
	if err != nil {
		return err
	}
	// Lock bits cannot be erased, so their blocks take the commands that only set bits.
	byByte := byte(0x56)
	byBlock := byte(0x5E)
	if block == 0x0E || block == 0x0F {
		byByte = 0x58
		byBlock = 0x60
	}
	if block >= topazStaticBlocks {
		return c.do(apdu.Pseudo(byBlock, 0x00, address, data...)...)
	}
	for i := 0; i < len(data) && err == nil; i++ {
		err = c.do(apdu.Pseudo(byByte, 0x00, address<<3|byte(i), data[i])...)
	}
	return err
}
