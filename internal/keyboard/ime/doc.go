// Package ime steps round ibus and fcitx5, which would compose a number's keys into other text.
package ime
