package setup

import (
	"errors"

	"utrust-agent/internal/config"
	"utrust-agent/internal/doctor"
)

var errBusy = errors.New("another change to this computer is under way: wait for it to finish")

func (z *wizard) newDoctor() *doctor.Doctor { return doctor.New(z.options.PCSC, z.options.ConfigPath) }

// repair changes the computer itself, outside the lock, since that can take minutes.
func (z *wizard) repair(what string, change func() error) error {
	if err := z.act(func() error {
		if z.busy != "" {
			return errBusy
		}
		z.busy = what
		return nil
	}); err != nil {
		return err
	}
	err := change()
	z.repaired.Store(true)
	return z.act(func() error {
		z.busy = ""
		z.noticeNewFile()
		return err
	})
}

func (z *wizard) takeRepaired() bool { return z.repaired.Swap(false) }

// noticeNewFile keeps the example that an install has just written from counting as somebody else's change.
func (z *wizard) noticeNewFile() {
	now, err := config.Open(z.path)
	if err != nil || now.Text() != z.saved.Text() {
		return
	}
	z.saved = now
	z.draft = z.draft.Over(now)
	if z.withoutGuide != nil {
		z.withoutGuide = z.withoutGuide.Over(now)
	}
	z.history = nil
}

func (z *wizard) install(actionBody) error {
	if z.options.Install == nil {
		return errors.New("this page cannot install the service: as an administrator, run `utrust-agent service install`")
	}
	return z.repair("Installing and starting the service", z.options.Install)
}

func (z *wizard) fix(actionBody) error {
	if z.demoCards != nil {
		return errors.New("the demonstration changes nothing on this computer: run the set-up without `--demo`")
	}
	return z.repair("Repairing", func() error {
		done, err := z.newDoctor().Fix()
		if err == nil && len(done) == 0 {
			return errors.New("nothing was found that can be repaired from here: follow the advice on this page")
		}
		return err
	})
}
