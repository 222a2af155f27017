package ipc

import "testing"

func TestOnlyALocalPipeIsOpened(t *testing.T) {
	for address, want := range map[string]bool{
		`\\.\pipe\utrust-agent`: true, `\\.\PIPE\test\one`: true,
		`\\server\pipe\utrust-agent`: false, `\\.\pipe\..\UNC\server\pipe\utrust-agent`: false, `C:\file`: false,
	} {
		if err := checkPipeIsLocal(address); (err == nil) != want {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestWhichPipeServerPassesForTheService(t *testing.T) {
	for server, want := range map[pipeServer][2]bool{
		{ownedByAdministrators: true, inSessionZero: true}: {true, true},
		{ownedByAdministrators: true}:                      {true, false},
		{inSessionZero: true}:                              {false, false},
	} {
		if got := [2]bool{server.isService(false), server.isService(true)}; got != want {
			t.Errorf("%+v: to an ordinary and to a raised process %v", server, got)
		}
	}
}
