// Package project holds the tests of the project as a whole: its layers, its
// promises to the users of a release, its manual, and the ways to install it.
package project
