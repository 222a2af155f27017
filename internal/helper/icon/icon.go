// Package icon draws the program's icon, at any size and in each system's format.
package icon

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/png"
	"math"
)

// Variant is one of the icon's forms. They differ in shape as well as in colour.
type Variant int

// Plain has radio waves, Paused two bars, and Attention an exclamation mark.
const (
	Plain Variant = iota
	Paused
	Attention
)

// grid is the side of the square in which the shapes are given.
const grid = 32

var backgrounds = map[Variant]color.NRGBA{
	Plain: {R: 0x1F, G: 0x5F, B: 0xBF}, Paused: {R: 0x5F, G: 0x68, B: 0x75}, Attention: {R: 0xC6, G: 0x28, B: 0x28},
}

type point struct{ x, y float64 }

// Each shape is a point's distance from its edge, which is negative inside.

func (p point) fromTile() float64 {
	const corner = 7
	beyond := func(v float64) float64 { return max(0, math.Abs(v-grid/2)-(grid/2-corner)) }
	return math.Hypot(beyond(p.x), beyond(p.y)) - corner
}

func (p point) fromBar(x, top, bottom float64) float64 {
	return math.Hypot(p.x-x, p.y-min(max(p.y, top), bottom)) - 2
}

func (p point) fromWave(radius float64) float64 {
	const centre, halfAngle = 4.5, 0.55
	angle := min(math.Abs(math.Atan2(p.y-grid/2, p.x-centre)), halfAngle)
	return math.Hypot(p.x-centre-radius*math.Cos(angle), math.Abs(p.y-grid/2)-radius*math.Sin(angle)) - 1.3
}

func (v Variant) fromSign(p point) float64 {
	switch v {
	case Paused:
		return min(p.fromBar(12, 10, 22), p.fromBar(20, 10, 22))
	case Attention:
		return min(p.fromBar(16, 8, 17), p.fromBar(16, 23.5, 23.5))
	default:
		return min(p.fromWave(6.5), p.fromWave(12), p.fromWave(17.5))
	}
}

// Image draws the icon at a size in pixels.
func (v Variant) Image(size int) *image.NRGBA {
	picture := image.NewNRGBA(image.Rect(0, 0, size, size))
	pixel := grid / float64(size)
	covered := func(distance float64) float64 { return min(max(0.5-distance/pixel, 0), 1) }
	for y := range size {
		for x := range size {
			p := point{(float64(x) + 0.5) * pixel, (float64(y) + 0.5) * pixel}
			white := covered(v.fromSign(p))
			whiten := func(part uint8) uint8 { return part + uint8(white*float64(255-part)) }
			tile := backgrounds[v]
			picture.SetNRGBA(x, y, color.NRGBA{
				whiten(tile.R), whiten(tile.G), whiten(tile.B), uint8(255 * covered(p.fromTile())),
			})
		}
	}
	return picture
}

// PNG encodes the icon for Linux.
func (v Variant) PNG(size int) []byte {
	var file bytes.Buffer
	_ = png.Encode(&file, v.Image(size)) // a buffer takes everything
	return file.Bytes()
}

// ICO encodes the icon for Windows, with a picture for each size up to 256.
func (v Variant) ICO(sizes ...int) []byte {
	const headerLength, entryLength, planes, bitsPerPixel = 6, 16, 1, 32
	file := []byte{0, 0, 1, 0, byte(len(sizes)), 0}
	var pictures []byte
	for _, size := range sizes {
		picture := v.PNG(size)
		file = append(file, byte(size), byte(size), 0, 0, planes, 0, bitsPerPixel, 0)
		file = binary.LittleEndian.AppendUint32(file, uint32(len(picture)))
		file = binary.LittleEndian.AppendUint32(file, uint32(headerLength+entryLength*len(sizes)+len(pictures)))
		pictures = append(pictures, picture...)
	}
	return append(file, pictures...)
}

// ICNS encodes the icon for macOS.
func (v Variant) ICNS() []byte {
	element := func(kind string, content []byte) []byte {
		return append(binary.BigEndian.AppendUint32([]byte(kind), uint32(8+len(content))), content...)
	}
	return element("icns", append(element("ic07", v.PNG(128)), element("ic08", v.PNG(256))...))
}
