name: opera
