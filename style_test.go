package utrustagent_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
)

// eachGoFile parses every Go file, whichever system it is for.
func eachGoFile(t *testing.T, visit func(path string, positions *token.FileSet, file *ast.File)) {
	testkit.Must(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		positions := token.NewFileSet()
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err == nil {
			visit(filepath.ToSlash(path), positions, file)
		}
		return err
	}))
}

// belongsInHeader allows a declaration, and a call whose error the condition then looks at.
func belongsInHeader(statement ast.Stmt) bool {
	assignment, isAssignment := statement.(*ast.AssignStmt)
	if !isAssignment {
		return statement == nil
	}
	last, _ := assignment.Lhs[len(assignment.Lhs)-1].(*ast.Ident)
	return assignment.Tok == token.DEFINE || (len(assignment.Rhs) == 1 && last != nil && last.Name == "err")
}

func TestOneStatementALine(t *testing.T) {
	eachGoFile(t, func(_ string, positions *token.FileSet, file *ast.File) {
		for node := range ast.Preorder(file) {
			plain := true
			switch node := node.(type) {
			case *ast.IfStmt:
				plain = belongsInHeader(node.Init)
			case *ast.SwitchStmt:
				plain = belongsInHeader(node.Init)
			case *ast.BlockStmt:
				plain = len(node.List) < 2 || positions.Position(node.Lbrace).Line != positions.Position(node.Rbrace).Line
			}
			if !plain {
				t.Errorf("%s: give each statement a line of its own", positions.Position(node.Pos()))
			}
		}
	})
}
