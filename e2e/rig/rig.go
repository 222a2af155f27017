//go:build linux

// Package rig keeps the names that were released under this path. They forward to internal/testkit/rig.
//
// Deprecated: the rigs are made for this project's own tests, and gain nothing new here.
package rig

import (
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// Nobody is an ordinary user's id.
const Nobody = rig.Nobody

// The released types.
type (
	Buffer   = rig.Buffer
	Gadget   = rig.Gadget
	Logind   = rig.Logind
	PCSCD    = rig.PCSCD
	Process  = rig.Process
	Sway     = rig.Sway
	Terminal = rig.Terminal
	Wine     = rig.Wine
	X        = rig.X
)

// The released functions.
var (
	Agent         = rig.Agent
	As            = rig.As
	Await         = rig.Await
	Build         = rig.Build
	Command       = rig.Command
	Eventually    = rig.Eventually
	Folder        = rig.Folder
	GoBuild       = rig.GoBuild
	ListenForKeys = rig.ListenForKeys
	Main          = rig.Main
	Need          = rig.Need
	NeedRoot      = rig.NeedRoot
	NewGadget     = rig.NewGadget
	NewPCSCD      = rig.NewPCSCD
	Packages      = rig.Packages
	Racing        = testkit.Racing
	ReadTerminal  = rig.ReadTerminal
	Run           = rig.Run
	RunInVM       = rig.RunInVM
	Start         = rig.Start
	StartChromium = rig.StartChromium
	StartLogind   = rig.StartLogind
	StartPCSCD    = rig.StartPCSCD
	StartSway     = rig.StartSway
	StartWine     = rig.StartWine
	StartX        = rig.StartX
	Write         = rig.Write
)
