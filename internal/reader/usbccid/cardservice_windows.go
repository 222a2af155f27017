package usbccid

import (
	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/mgr"
)

// scardSvr implements cardService.
type scardSvr struct{}

func (scardSvr) with(use func(*mgr.Service) error) error {
	services, err := mgr.Connect()
	if err != nil {
		return err
	}
	defer services.Disconnect() //nolint:errcheck // the work is done by then
	service, err := services.OpenService("SCardSvr")
	if err != nil {
		return err
	}
	defer service.Close() //nolint:errcheck // the work is done by then
	return use(service)
}

func (s scardSvr) isRunning() bool {
	var status svc.Status
	err := s.with(func(service *mgr.Service) (err error) {
		status, err = service.Query()
		return err
	})
	return err == nil && status.State == svc.Running
}

func (s scardSvr) start() error {
	return s.with(func(service *mgr.Service) error { return service.Start() })
}
