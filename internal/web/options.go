// Package web sends taps to a page in a browser on this computer, over a WebSocket, and takes the page's answer.
package web

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"utrust-agent/internal/sys/suggest"
)

// Options is the configuration's [web] table.
type Options struct {
	// Origins are the only pages that may connect. Without any, nothing listens.
	Origins []Origin `toml:"origins"`
	Port    int      `toml:"port"`
	// Wait is how long a page has to answer a tap.
	Wait      time.Duration `toml:"wait" max:"30s"`
	Otherwise Fallback      `toml:"otherwise"`
}

// Validate checks the ranges.
func (o *Options) Validate() error {
	switch {
	case o.Port < 1024 || o.Port > 65535:
		return errors.New("port is out of range: give 1024 to 65535")
	case o.Wait < 100*time.Millisecond:
		return errors.New(`wait is too short for any page: give "100ms" to "30s"`)
	}
	return nil
}

// IsOn reports whether taps may go to a page.
func (o Options) IsOn() bool { return len(o.Origins) > 0 }

// ForbidsTyping reports whether a tap is refused, and not typed, while no page listens.
func (o Options) ForbidsTyping() bool { return o.IsOn() && o.Otherwise == Refuse }

// Address is where the agent listens, and the only Host that it answers to.
func (o Options) Address() string { return fmt.Sprintf("127.0.0.1:%d", o.Port) }

// Fallback is what becomes of a tap while no page listens.
type Fallback string

// The two values of otherwise.
const (
	Type   Fallback = "type"
	Refuse Fallback = "refuse"
)

// UnmarshalText reads a name in any case.
func (f *Fallback) UnmarshalText(text []byte) error {
	return suggest.Into(f, "choice", text, Type, Refuse)
}

// Origin is a scheme, a host and a port, written as a browser sends them.
type Origin string

var hostName = regexp.MustCompile(`^[a-z0-9_.:-]+$`)

// OriginOf returns the origin of a page's whole address.
func OriginOf(address string) (Origin, error) {
	parsed, err := url.Parse(strings.TrimSpace(address))
	if err != nil || (parsed.Scheme != "https" && parsed.Scheme != "http") || parsed.Host == "" || parsed.User != nil {
		return "", errors.New(`this is no web address: write it as in "https://visitors.example"`)
	}
	if !hostName.MatchString(strings.ToLower(parsed.Hostname())) {
		return "", errors.New("the name must be whole, with no * in it, and in its xn-- form if it is not ASCII: " +
			"give each site as the browser's console prints location.origin")
	}
	port, err := strconv.ParseUint(parsed.Port(), 10, 16)
	if strings.HasSuffix(parsed.Host, ":"+parsed.Port()) && (err != nil || parsed.Port() != fmt.Sprint(port)) {
		return "", errors.New("its port is not one that a browser would send: give 1 to 65535, or leave it out")
	}
	usualPort := map[string]string{"https": ":443", "http": ":80"}[parsed.Scheme]
	return Origin(parsed.Scheme + "://" + strings.TrimSuffix(strings.ToLower(parsed.Host), usualPort)), nil
}

// UnmarshalText refuses a path, which would seem to let only that page in.
func (o *Origin) UnmarshalText(text []byte) (err error) {
	if *o, err = OriginOf(string(text)); err != nil {
		return err
	}
	if _, rest, _ := strings.Cut(strings.TrimSpace(string(text)), "://"); strings.ContainsAny(
		strings.TrimSuffix(rest, "/"), "/?#") {
		return fmt.Errorf("a browser names only the site, and never the page: write %q", *o)
	}
	return nil
}

// Host returns the origin's name or address, without its port.
func (o Origin) Host() string {
	parsed, err := url.Parse(string(o))
	if err != nil {
		return ""
	}
	return parsed.Hostname()
}

// IsLoopback reports whether the page comes from this computer, and so needs no browser policy.
func (o Origin) IsLoopback() bool {
	address, _ := netip.ParseAddr(o.Host()) // a name is no loopback address
	return address.IsLoopback() || strings.HasSuffix("."+o.Host(), ".localhost")
}
