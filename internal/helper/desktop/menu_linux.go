package desktop

import "github.com/godbus/dbus/v5"

// trayMenu is the icon's menu, in the dbusmenu protocol. Its exported methods are that protocol's.
type trayMenu struct{ item *trayItem }

const (
	rootEntry = iota
	headlineEntry
	refusalEntry
	separatorEntry
	setupEntry
)

type menuEntry struct {
	ID         int32
	Properties map[string]dbus.Variant
}

type menuBranch struct {
	ID         int32
	Properties map[string]dbus.Variant
	Children   []dbus.Variant
}

type menuEvent struct {
	ID   int32
	Kind string
	Data dbus.Variant
	Time uint32
}

func menuProperties() map[string]dbus.Variant {
	return map[string]dbus.Variant{
		"Version": dbus.MakeVariant(uint32(3)), "Status": dbus.MakeVariant("normal"),
		"TextDirection": dbus.MakeVariant("ltr"),
	}
}

// entries returns them in the order of their ids.
func (m trayMenu) entries() ([]menuEntry, uint32) {
	state, revision := m.item.current()
	line := func(label string, enabled bool) map[string]dbus.Variant {
		return map[string]dbus.Variant{"label": dbus.MakeVariant(label), "enabled": dbus.MakeVariant(enabled)}
	}
	return []menuEntry{
		{rootEntry, map[string]dbus.Variant{"children-display": dbus.MakeVariant("submenu")}},
		{headlineEntry, line(state.headline(), false)},
		{refusalEntry, line(state.refusalLine(), false)},
		{separatorEntry, map[string]dbus.Variant{"type": dbus.MakeVariant("separator")}},
		{setupEntry, line(setupLabel, true)},
	}, revision
}

func (m trayMenu) GetLayout(parent, _ int32, _ []string) (uint32, menuBranch, *dbus.Error) {
	entries, revision := m.entries()
	if parent < 0 || int(parent) >= len(entries) {
		return 0, menuBranch{}, &dbus.ErrMsgInvalidArg
	}
	branch := menuBranch{ID: parent, Properties: entries[parent].Properties}
	if parent == rootEntry {
		for _, entry := range entries[1:] {
			branch.Children = append(branch.Children, dbus.MakeVariant(menuBranch{ID: entry.ID, Properties: entry.Properties}))
		}
	}
	return revision, branch, nil
}

func (m trayMenu) GetGroupProperties([]int32, []string) ([]menuEntry, *dbus.Error) {
	entries, _ := m.entries()
	return entries, nil
}

func (trayMenu) AboutToShow(int32) (needsUpdate bool, _ *dbus.Error) { return false, nil }

func (trayMenu) Event(id int32, kind string, _ dbus.Variant, _ uint32) *dbus.Error {
	if id == setupEntry && kind == "clicked" {
		openSetup()
	}
	return nil
}

func (m trayMenu) EventGroup(events []menuEvent) (unknownIDs []int32, _ *dbus.Error) {
	for _, event := range events {
		_ = m.Event(event.ID, event.Kind, event.Data, event.Time) // it cannot fail
	}
	return nil, nil
}
