//go:build !unix

package cli

func surviveLostOutput() {}
