package safefile

import (
	"io/fs"
	"os"
)

// copyOwner has nothing to do: a new file inherits its folder's rights.
func copyOwner(*os.File, fs.FileInfo) {}
