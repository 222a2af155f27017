package service

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	utrustagent "utrust-agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/safefile"
	"utrust-agent/internal/sheet"
)

// placedFile is content, and where it belongs.
type placedFile struct {
	path    string
	content []byte
}

// readConfigFiles returns the tables that stand beside a configuration and then the file itself, as they are to be
// installed. For "" it returns nothing.
func readConfigFiles(configFile string) (files []placedFile, _ error) {
	if configFile == "" {
		return nil, nil
	}
	c, err := config.Load(configFile)
	if err != nil {
		return nil, err
	}
	for _, table := range c.Table {
		if filepath.IsAbs(table.File) {
			continue
		}
		if !filepath.IsLocal(table.File) {
			return nil, fmt.Errorf("the table %s is outside the configuration's folder, where the service would not find it: move it there, or give its whole path", table.File)
		}
		content, err := sheet.ReadFile(table.PathIn(filepath.Dir(configFile)))
		if err != nil {
			return nil, fmt.Errorf("%w: check the table's file", err)
		}
		files = append(files, placedFile{table.PathIn(filepath.Dir(config.SystemPath())), content})
	}
	content, err := config.Read(configFile)
	return append(files, placedFile{config.SystemPath(), content}), err
}

// installConfig writes the commented example where it is given no files, and finds none.
func installConfig(files []placedFile) error {
	path := config.SystemPath()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := ProtectConfig(); err != nil {
		return err
	}
	if _, err := os.Stat(path); files == nil && errors.Is(err, fs.ErrNotExist) {
		files = []placedFile{{path, []byte(utrustagent.ExampleConfig)}}
	}
	for _, file := range files {
		if old, err := os.ReadFile(file.path); err == nil && bytes.Equal(old, file.content) {
			continue
		}
		if _, err := safefile.Replace(file.path, file.content); err != nil {
			return err
		}
	}
	if files == nil {
		return nil
	}
	// What an administrator installs is meant, however like the beginning of the last file it is.
	return forgetLastGood()
}

// linuxState is the unit's StateDirectory. There the service may not write beside its configuration.
const linuxState = "/var/lib/utrust-agent"

// lastGoodFolder is where the service keeps a copy of the last good configuration. State may be empty.
func lastGoodFolder(state, configPath string) string {
	return filepath.Join(cmp.Or(state, filepath.Dir(configPath)), ".last-good")
}

func forgetLastGood() error {
	if runtime.GOOS == "linux" {
		return os.RemoveAll(lastGoodFolder(linuxState, ""))
	}
	return os.RemoveAll(lastGoodFolder("", config.SystemPath()))
}
