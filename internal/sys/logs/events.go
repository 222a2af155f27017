package logs

import (
	"log/slog"
	"strings"
)

// Helper begins the helper's lines, in a log that it shares with the service.
const Helper = "helper: "

// eventIDs go by how a line begins. Monitoring relies on them, so a number never gets another meaning.
var eventIDs = []struct {
	start string
	id    uint32
}{
	{"starting", 100}, {"stopped", 101}, {"the service cannot start", 102},
	{"typed", 200}, {"refused", 201}, {"on_remove was not typed", 202}, {"accepted by the page", 203},
	{"reader ready", 300}, {"reader unplugged", 301}, {"reader lost", 301}, {"waiting", 302}, {"reader unstable", 303},
	{"escapes allowed", 310}, {"cannot allow escapes", 311},
	{"configuration loaded", 400}, {"the configuration is not loaded", 401},
	{"helper connected", 500}, {"cannot keep the helper running", 501}, {Helper, 502},
	{"the install failed", 600}, {"set aside", 601},
	{"the port for pages is open", 700}, {"no page can connect", 701}, {"a page was refused", 702},
}

// EventID returns a line's number in the Event Log. Lines of no listed kind have 1, 2 or 3, by their level.
func EventID(level slog.Level, line string) uint32 {
	for _, event := range eventIDs {
		if strings.HasPrefix(line, event.start) {
			return event.id
		}
	}
	switch {
	case level >= slog.LevelError:
		return 3
	case level >= slog.LevelWarn:
		return 2
	}
	return 1
}
