// Package project holds the tests of the project as a whole: its layers, and the ways to install it.
package project
