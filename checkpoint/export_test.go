package checkpoint

var NewPartial = File.newPartial
