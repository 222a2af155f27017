package testkit

// FieldCases are numbers that other systems show for these cards.
var FieldCases = []struct{ Card, Template, Text string }{
	{"iso14443a:26DEFAE7", "{uid|dec|pad 10}", "0652147431"},
	{"iso14443a:26DEFAE7", "{uid|reverse|dec}", "3891977766"},
	{"iso14443a:1EA68671", "{uid|reverse|dec}", "1904649758"},
	{"iso14443a:AA3F9B1A", "{uid|first 3|reverse}", "9B3FAA"},
	{"iso14443a:ED0BA996", "{uid}", "ED0BA996"},
	{"iso14443a:63A6ED04", "{uid|dec|right 8}", "71884036"},
	{"iso14443a:DD17380A", "{uid|bcc}", "DD17380AF8"},
	{"iso14443a:04A9DBA2853280", "{uid|first 3|prepend 88|reverse|dec}", "3685287048"},
	{"iso14443a:04AD717A836480", "{uid|first 4|reverse|dec}", "2054270212"},
	{"iso14443a:04AD717A836480", "{uid|reverse|dec}", "36139312876727556"},
	{"iso15693:0581D276500104E0", "{uid}", "E004015076D28105"},
	{"iso15693:0581D276500104E0", "{uid|dec}", "16142028409505218821"},
	{"lf:0100745A70", "{uid|last 4|dec|pad 10}", "0007625328"},
	{"lf:0100745A70", "{uid|bytes 2 1|dec|pad 3},{uid|last 2|dec|pad 5}", "116,23152"},
	{"lf:0F0368568B", "{uid|dec|pad 14}", "00064481678987"},
	{"lf:0F0368568B", "{uid|mirror|dec|pad 15}", "001034014845649"},
	{"lf:0F0368568B", "{uid|mirror|dec_nibbles}", "15001200010606101301"},
	{"lf:00001A200E", "{uid|last 3|invert|dec}", "15065073"},
	{"iclass:0b10111100010000011001110011", "{number}", "33593"},
	{"iclass:0b10111100010000011001110011", "{facility}-{number}", "120-33593"},
	{"iclass:0b10111100010000011001110011", "{facility}{number|pad 5}", "12033593"},
	{"iclass:0b10111100010000011001110011", "{bits|bits 1 24|dec}", "7897913"},
}
