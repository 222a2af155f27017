package utrustagent_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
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

// sharedNames mean the same wherever they stand: a package's own options, or the simulator's side of a thing.
var sharedNames = strings.Fields("options error server conn context system model keyboard reader chip logind reference")

func TestEachTypeNameHasOneMeaning(t *testing.T) {
	homes := map[string]string{}
	eachGoFile(t, func(path string, _ *token.FileSet, file *ast.File) {
		for node := range ast.Preorder(file) {
			declared, isType := node.(*ast.TypeSpec)
			if !isType || declared.Assign.IsValid() {
				continue
			}
			name := strings.ToLower(declared.Name.Name)
			if home, taken := homes[name]; taken && home != filepath.Dir(path) && !slices.Contains(sharedNames, name) {
				t.Errorf("%s is a type in both %s and %s: rename one", declared.Name, home, filepath.Dir(path))
			}
			homes[name] = filepath.Dir(path)
		}
	})
}
