from mixsim.cli.main import main

main()
