package uastc

// partition is one way to divide a block, as the specifications' tables give it.
type partition struct {
	order string // UASTC's subset for each of BC7's
	bc7   uint8  // its number among BC7's
	astc  uint16 // the seed that gives it in ASTC
}

var (
	undivided = []partition{{order: "0"}}
	// BC7 has mode 1's precision only with two subsets.
	doubled = []partition{{order: "00"}}
)

var twoSubsets = []partition{
	{order: "01", bc7: 0, astc: 28},
	{order: "01", bc7: 1, astc: 20},
	{order: "10", bc7: 2, astc: 16},
	{order: "01", bc7: 3, astc: 29},
	{order: "10", bc7: 4, astc: 91},
	{order: "01", bc7: 5, astc: 9},
	{order: "10", bc7: 6, astc: 107},
	{order: "10", bc7: 7, astc: 72},
	{order: "01", bc7: 8, astc: 149},
	{order: "10", bc7: 9, astc: 204},
	{order: "01", bc7: 10, astc: 50},
	{order: "10", bc7: 11, astc: 114},
	{order: "10", bc7: 12, astc: 496},
	{order: "10", bc7: 13, astc: 17},
	{order: "01", bc7: 14, astc: 78},
	{order: "10", bc7: 15, astc: 39},
	{order: "10", bc7: 17, astc: 252},
	{order: "10", bc7: 18, astc: 828},
	{order: "01", bc7: 19, astc: 43},
	{order: "01", bc7: 20, astc: 156},
	{order: "01", bc7: 21, astc: 116},
	{order: "10", bc7: 22, astc: 210},
	{order: "10", bc7: 23, astc: 476},
	{order: "01", bc7: 24, astc: 273},
	{order: "10", bc7: 25, astc: 684},
	{order: "01", bc7: 26, astc: 359},
	{order: "10", bc7: 29, astc: 246},
	{order: "10", bc7: 32, astc: 195},
	{order: "10", bc7: 33, astc: 694},
	{order: "10", bc7: 52, astc: 524},
}

var threeSubsets = []partition{
	{order: "012", bc7: 4, astc: 260},
	{order: "102", bc7: 8, astc: 74},
	{order: "102", bc7: 9, astc: 32},
	{order: "120", bc7: 10, astc: 156},
	{order: "120", bc7: 11, astc: 183},
	{order: "012", bc7: 12, astc: 15},
	{order: "021", bc7: 13, astc: 745},
	{order: "201", bc7: 20, astc: 0},
	{order: "201", bc7: 35, astc: 335},
	{order: "102", bc7: 36, astc: 902},
	{order: "012", bc7: 57, astc: 254},
}

// twoOfThree has two subsets, which BC7 makes of three.
var twoOfThree = []partition{
	{order: "010", bc7: 10, astc: 36},
	{order: "010", bc7: 11, astc: 48},
	{order: "100", bc7: 0, astc: 61},
	{order: "010", bc7: 2, astc: 137},
	{order: "101", bc7: 8, astc: 161},
	{order: "010", bc7: 13, astc: 183},
	{order: "011", bc7: 1, astc: 226},
	{order: "011", bc7: 33, astc: 281},
	{order: "100", bc7: 40, astc: 302},
	{order: "010", bc7: 20, astc: 307},
	{order: "001", bc7: 21, astc: 479},
	{order: "100", bc7: 58, astc: 495},
	{order: "001", bc7: 3, astc: 593},
	{order: "011", bc7: 32, astc: 594},
	{order: "110", bc7: 59, astc: 605},
	{order: "100", bc7: 34, astc: 799},
	{order: "110", bc7: 20, astc: 812},
	{order: "010", bc7: 14, astc: 988},
	{order: "100", bc7: 31, astc: 993},
}
