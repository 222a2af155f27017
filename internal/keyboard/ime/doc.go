// Package ime suspends and restores the input methods ibus and fcitx5, which would compose a number's keys into other
// text.
package ime
