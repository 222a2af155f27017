package reader

import "utrust-agent/internal/reader/pcsc"

// Connector makes links on a PC/SC context of its own, which it opens when first needed and again after a failure.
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
	// No list of the codes that a dead context gives is complete, and a new context is cheap.
	if err != nil {
		c.Close()
	}
	return link, err
}

// Close releases the context, if there is one.
func (c *Connector) Close() {
	if c.context != nil {
		_ = c.context.Release() // it may be dead already
	}
	c.context = nil
}
