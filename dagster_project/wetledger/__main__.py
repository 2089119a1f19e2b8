from wetledger.cli import main

main()
