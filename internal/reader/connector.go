package reader

import "utrust-agent/internal/pcsc"

// Connector makes links on a PC/SC context of its own, which it opens when first needed and again once that has died.
// It belongs to one goroutine.
type Connector struct {
	System  pcsc.System
	context pcsc.Context
}

// Connect opens a link to a slot.
func (c *Connector) Connect(id Identity, mode pcsc.ShareMode) (*Link, error) {
	if c.context == nil {
		established, err := c.System.Establish()
		if err != nil {
			return nil, err
		}
		c.context = established
	}
	link, err := Connect(c.context, c.System.Stack(), id, mode)
	c.closeIfLost(err)
	return link, err
}

func (c *Connector) closeIfLost(err error) {
	if pcsc.ContextLost(err) {
		c.Close()
	}
}

// Close releases the context, if there is one.
func (c *Connector) Close() {
	if c.context != nil {
		_ = c.context.Release() // it may be dead already
	}
	c.context = nil
}
