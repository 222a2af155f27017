package setup

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"utrust-agent/agent"
	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/doctor"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// view is all that the page is told. It is built field by field, so that no card key can slip in.
type view struct {
	Readers       readersView       `json:"readers"`
	ListenProblem string            `json:"listen_problem"`
	Tray          []string          `json:"tray"`
	Guide         guideView         `json:"guide"`
	Settings      map[string]string `json:"settings"`
	Poll          reader.Poll       `json:"poll"`
	Rules         []ruleView        `json:"rules"`
	Taps          []tapView         `json:"taps"`
	File          fileView          `json:"file"`
}

type readersView struct {
	Looking  bool                 `json:"looking"`
	Found    []agent.ReaderStatus `json:"found"`
	Problem  string               `json:"problem"`
	Findings []doctor.Finding     `json:"findings"`
}

type fileView struct {
	Path   string `json:"path"`
	Notice string `json:"notice"`
	// Denied says how to get the right to save.
	Denied     string `json:"denied"`
	Unsaved    bool   `json:"unsaved"`
	Saved      bool   `json:"saved"`
	Backup     string `json:"backup"`
	Conflict   bool   `json:"conflict"`
	HasSecrets bool   `json:"has_secrets"`
}

type guideView struct {
	Badge     *formats.Description `json:"badge"`
	BadgeUID  card.Hex             `json:"badge_uid"`
	Hint      string               `json:"hint"`
	Number    string               `json:"number"`
	Template  string               `json:"template"`
	Format    string               `json:"format"`
	Advice    []string             `json:"advice"`
	Changes   []string             `json:"changes"`
	Badges    int                  `json:"badges"`
	Second    *typedView           `json:"second"`
	Confirmed bool                 `json:"confirmed"`
	Ending    formats.Ending       `json:"ending"`
	Trial     *tapView             `json:"trial"`
}

// typedView is what a card would type, or why it would not.
type typedView struct {
	Keys    keys.Sequence `json:"keys"`
	Text    string        `json:"text"`
	Refusal string        `json:"refusal"`
	refusal.Why
}

func refusedView(why refusal.Why) typedView { return typedView{Refusal: why.Sentence(), Why: why} }

type tapView struct {
	Time time.Time `json:"time"`
	Card card.Type `json:"card"`
	typedView
}

type ruleView struct {
	Name       string     `json:"name"`
	Conditions string     `json:"conditions"`
	Keys       string     `json:"keys"`
	Refuses    string     `json:"refuses"`
	Warning    string     `json:"warning"`
	Preview    *typedView `json:"preview"`
}

func typedViewOf(result formats.Result, err error) typedView {
	if err != nil {
		return refusedView(refusal.Of(err))
	}
	return typedView{Keys: result.Keys, Text: result.Keys.Text()}
}

func (z *wizard) preview(rule formats.RuleSpec, c *card.Credential) typedView {
	only, err := z.config.Rules.Only(rule)
	if err != nil {
		return refusedView(refusal.Of(err))
	}
	return typedViewOf(only.Decide(c, nil))
}

// tapView shows a tap under the draft's rules, and not those that were in force when it came.
func (z *wizard) tapView(tap agent.Tap) tapView {
	v := tapView{Time: tap.Credential.Time, Card: tap.Credential.Kinds.Narrowest(), typedView: typedViewOf(z.config.Rules.Decide(&tap.Credential, nil))}
	if v.Refusal != "" && tap.Refusal != "" && (!tap.Readable() || v.Code == refusal.CardNeeded) {
		v.typedView = refusedView(tap.Why)
	}
	return v
}

func (z *wizard) view() view {
	c := z.config
	v := view{Readers: z.readers, ListenProblem: z.listenProblem, Guide: z.guideView(), Poll: c.Reader.Poll, Rules: z.ruleViews(), File: z.file}
	v.File.Unsaved = z.draft.Text() != z.savedText
	v.File.HasSecrets = c.HoldsSecrets()
	v.Settings = map[string]string{
		"keyboard.key_delay": c.Keyboard.KeyDelay.String(), "keyboard.key_hold": c.Keyboard.KeyHold.String(), "keyboard.mode": string(c.Keyboard.Mode),
		"feedback.success.led": string(c.Feedback.Success.LED), "feedback.success.beeps": strconv.Itoa(c.Feedback.Success.Beeps),
		"feedback.failure.led": string(c.Feedback.Failure.LED), "feedback.failure.beeps": strconv.Itoa(c.Feedback.Failure.Beeps),
	}
	for _, tap := range z.taps {
		v.Taps = append(v.Taps, z.tapView(tap))
	}
	for _, refused := range z.earlier {
		v.Taps = append(v.Taps, tapView{refused.Time, refused.Card, refusedView(refused.Why)})
	}
	for i := 0; z.tray != nil && i < len(z.tray.samples); i++ {
		v.Tray = append(v.Tray, z.tray.samples[i].Name)
	}
	return v
}

func (z *wizard) guideView() guideView {
	g := &z.guide
	v := guideView{Hint: g.hint, Confirmed: g.confirmed, Ending: g.ending, Badges: len(g.samples), Changes: g.changes}
	if g.badge != nil {
		v.Badge = new(z.config.Rules.Decode(g.badge))
		v.BadgeUID, _ = card.ParseHex(z.preview(formats.RuleSpec{Keys: new("{uid}"), RandomUID: true}, g.badge).Text) // none is fine
	}
	if g.lesson != nil {
		v.Number = g.samples[0].Text
		if at := slices.IndexFunc(g.samples, func(s formats.Sample) bool { return s.Card == g.badge }); at >= 0 {
			v.Number = g.samples[at].Text
		}
		v.Template = g.lesson.Rule.Template()
		v.Advice = g.lesson.Advice()
		v.Format = strings.Join(g.lesson.Rule.Format, "")
	}
	if g.second != nil {
		v.Second = new(z.preview(g.lesson.Rule, g.second))
	}
	if g.trial != nil {
		v.Trial = new(z.tapView(*g.trial))
	}
	return v
}

func (z *wizard) ruleViews() []ruleView {
	views := make([]ruleView, len(z.config.Rule))
	for i, rule := range z.config.Rule {
		views[i] = ruleView{Name: rule.Name, Conditions: strings.Join(config.Conditions(rule), ", "), Keys: rule.Template()}
		if rule.Refuse != nil {
			views[i].Refuses = *rule.Refuse
		}
	}
	for _, fault := range z.config.Rules.Unreachable() {
		views[fault.Index].Warning = fault.Err.Error()
	}
	if len(z.taps) > 0 && z.taps[0].Readable() {
		result, err := z.config.Rules.Decide(&z.taps[0].Credential, nil)
		if result.Position < len(views) {
			views[result.Position].Preview = new(typedViewOf(result, err))
		}
	}
	return views
}
