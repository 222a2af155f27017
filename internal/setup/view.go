package setup

import (
	"runtime"
	"slices"
	"strings"
	"time"

	"utrust-agent/agent"
	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/install"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/learn"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/version"
)

// view is all that the page is told. It is built field by field, so that no card key can slip in.
type view struct {
	Step   string     `json:"step"`
	Typing typingView `json:"typing"`
	// Foreground is set where the agent is `run`, which ends with its terminal.
	Foreground    bool        `json:"foreground"`
	Busy          string      `json:"busy"`
	System        string      `json:"system"`
	Readers       readersView `json:"readers"`
	ListenProblem string      `json:"listen_problem"`
	Tray          []string    `json:"tray"`
	// TrayNumbers has, by a sample card's name, the number that an imagined system shows for it.
	TrayNumbers map[string]string `json:"tray_numbers"`
	List        *listView         `json:"list"`
	Changes     changesView       `json:"changes"`
	Proof       typingTestView    `json:"proof"`
	OnlyIn      []string          `json:"only_in"`
	Guide       guideView         `json:"guide"`
	Settings    map[string]string `json:"settings"`
	Poll        reader.Poll       `json:"poll"`
	Rules       []ruleView        `json:"rules"`
	Taps        []tapView         `json:"taps"`
	File        fileView          `json:"file"`
	// Window has the names of the window that was picked.
	Window  []string `json:"window"`
	Version string   `json:"version"`
	// HasManual is set where the page can link to the manual.
	HasManual bool `json:"has_manual"`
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
	// Facility and CardNumber are set where one common format fits the badge.
	Facility   string `json:"facility"`
	CardNumber string `json:"card_number"`
	// Types is what the first badge gives under the draft's rules.
	Types *typedView `json:"types"`
	// Doubted counts the badges whose numbers wait for another to confirm them.
	Doubted       int      `json:"doubted"`
	Kept          bool     `json:"kept"`
	Before        string   `json:"before"`
	After         string   `json:"after"`
	Facilities    []string `json:"facilities"`
	LimitTo       []string `json:"limit_to"`
	RefusesOthers bool     `json:"refuses_others"`
	// Open is what stays in doubt about the rule, and Question the part of it that is being asked.
	Open     []string      `json:"open"`
	Question *questionView `json:"question"`
	Help     *helpView     `json:"help"`
	// Because says why there can be no rule.
	Because string `json:"because"`
	// OffersKey is set where the badge may be a DESFire, and HasKey once its key has worked.
	OffersKey bool `json:"offers_key"`
	HasKey    bool `json:"has_key"`
}

type questionView struct {
	Examples  []string `json:"examples"`
	OfPadding bool     `json:"of_padding"`
}

type helpView struct {
	Title  string `json:"title"`
	Detail string `json:"detail"`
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
	return typedViewOf(only.Decide(c.Unwrapped(), nil))
}

// tapView shows a tap under the draft's rules, which the agent may not have yet.
func (z *wizard) tapView(tap agent.Tap) tapView {
	v := tapView{
		Time: tap.Credential.Time, Card: tap.Credential.Kinds.Narrowest(),
		typedView: typedViewOf(z.config.Rules.Decide(&tap.Credential, nil)),
	}
	if v.Refusal != "" && tap.Refusal != "" && (!tap.Readable() || v.Code == refusal.CardNeeded) {
		v.typedView = refusedView(tap.Why)
	}
	return v
}

func (z *wizard) view() view {
	v := view{
		Step: z.step(), Typing: z.typingView(), Foreground: z.health.Foreground, Busy: z.busy, System: runtime.GOOS,
		Readers: z.readers, ListenProblem: z.listenProblem,
		Guide: z.guideView(), List: z.guide.listView(), Changes: z.changes(), Proof: z.typingTestView(),
		Settings: map[string]string{}, Poll: z.config.Reader.Poll, OnlyIn: asStrings(z.config.Keyboard.OnlyIn),
		Rules: z.ruleViews(), Taps: slices.Clone(z.taps), File: z.file,
		Window: z.window, Version: version.String(), HasManual: install.ManualFolder() != "",
	}
	v.File.Unsaved = z.isUnsaved()
	v.File.HasSecrets = z.config.HoldsSecrets()
	v.File.HasTables = len(z.config.Table) > 0
	v.File.CanUndo = len(z.history) > 0
	for _, s := range settings {
		v.Settings[s.key] = s.read(z.config)
	}
	for _, refused := range z.health.Refusals {
		v.Taps = append(v.Taps, tapView{refused.Time, refused.Card, refusedView(refused.Why)})
	}
	v.Taps = newestFirst(v.Taps)
	if z.demoCards != nil {
		v.TrayNumbers = sampleNumbers
		for _, sample := range z.demoCards.samples {
			v.Tray = append(v.Tray, sample.Name)
		}
	}
	return v
}

func newestFirst(taps []tapView) []tapView {
	slices.SortStableFunc(taps, func(a, b tapView) int { return b.Time.Compare(a.Time) })
	return taps[:min(len(taps), keptTaps)]
}

func (z *wizard) guideView() guideView {
	g := &z.guide
	v := guideView{
		Hint: strings.Join(g.Hints, " "), Confirmed: g.State == learn.Done, Ending: g.ending, Badges: len(g.Samples),
		Doubted: len(g.Doubted), Kept: g.Origin == learn.Kept,
		Before: g.before, After: g.after, Facilities: decimals(g.facilities), LimitTo: decimals(g.limitTo),
		RefusesOthers: g.refusesOthers, Help: (*helpView)(g.Help), Because: g.Because,
		OffersKey: g.MayHaveKey, HasKey: g.Read != nil,
	}
	if g.State == learn.AskQuestion {
		v.Question = &questionView{g.Lesson.Question.Examples, g.Lesson.Question.OfPadding}
	}
	if g.Mistake != nil && g.Lesson == nil {
		v.Doubted++
	}
	for _, edit := range g.edits {
		v.Changes = append(v.Changes, edit.Words)
	}
	if g.Badge != nil {
		v.Types = new(typedViewOf(z.config.Rules.Decide(g.Badge, nil)))
		if numbers := z.config.Rules.Numbers(g.Badge); len(numbers) == 1 {
			v.Facility = numbers[0].Facility
			v.CardNumber = numbers[0].Number
		}
		v.Badge = new(z.config.Rules.Decode(g.Badge))
		// None is fine.
		v.BadgeUID, _ = card.ParseHex(z.preview(formats.RuleSpec{Keys: new("{uid}"), RandomUID: true}, g.Badge).Text)
	}
	if g.Lesson != nil {
		v.Number = g.Samples[0].Text
		if at := slices.IndexFunc(g.Samples, func(s formats.Sample) bool { return s.Card == g.Badge }); at >= 0 {
			v.Number = g.Samples[at].Text
		}
		v.Template = g.rule().Template()
		v.Advice = g.Lesson.Advice()
		v.Open = g.Lesson.Open
		v.Format = strings.Join(g.Lesson.Rule.Format, "")
	}
	if g.Second != nil {
		v.Second = new(z.preview(g.Lesson.Rule, g.Second))
	}
	if g.trial != nil {
		v.Trial = new(z.tapView(*g.trial))
	}
	return v
}
