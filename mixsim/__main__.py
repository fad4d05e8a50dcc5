from mixsim.commands.main import main

main()
